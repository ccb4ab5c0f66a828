"""The blueprint to which every module of a rota's pages adds its routes and its helpers for templates."""

from flask import Blueprint

blueprint = Blueprint("rotas", __name__)
