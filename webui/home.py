"""The home page."""

from flask import Blueprint, render_template

from models.instances.store import list_instances
from models.jobs.control import list_jobs
from models.rotas.store import list_rotas
from models.tables.instances import StoredInstance
from models.tables.jobs import Job
from models.tables.rotas import StoredRota
from stablerota.examples import ALL_EXAMPLES
from webui.access import visible
from webui.service import database

blueprint = Blueprint("home", __name__)

# How many of the newest rotas, instances and jobs the page lists.
_NEWEST_SHOWN = 6


@blueprint.get("/")
def index() -> str:
    with database().read() as session:
        jobs = list_jobs(session, visible(Job), limit=_NEWEST_SHOWN)
        instances = list_instances(session, visible(StoredInstance), limit=_NEWEST_SHOWN)
        rotas = list_rotas(session, visible(StoredRota), limit=_NEWEST_SHOWN)
    return render_template("home.html", examples=ALL_EXAMPLES, jobs=jobs, instances=instances, rotas=rotas)
