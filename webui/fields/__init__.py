"""Who may see each field of the JSON that plans and jobs store."""
