"""SVG pictures for the pages, each with a caption and the same facts as text."""

from webui.pictures.charts import rank_pictures, rota_pictures, spread_picture
from webui.pictures.files import svg_file
from webui.pictures.markup import Picture, not_drawn
from webui.pictures.matching import matching_picture
from webui.pictures.orders import lattice_picture, poset_picture

__all__ = [
    "Picture",
    "lattice_picture",
    "matching_picture",
    "not_drawn",
    "poset_picture",
    "rank_pictures",
    "rota_pictures",
    "spread_picture",
    "svg_file",
]
