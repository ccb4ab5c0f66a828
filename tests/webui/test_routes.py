"""Every registered route, as everyone. A new route fails here until it is given its audience."""

from flask import url_for

from tests.support.web import PASSWORD
from tests.webui.world import FORMULA, MARKUP, World

# A member, "owner", owns the preferences and shares them with "reader" and the planners. The rota is "planner"'s, who
# shares it with "reader" to read and with "partner" to plan. "other" is a member and "outsider" a planner, with none.
ROLES = ["stranger", "other", "outsider", "reader", "owner", "partner", "planner", "admin"]
IN = "let in"
LOG_IN = "log in"
# What each role is told, in that order.
AUDIENCES = {
    "public": [IN, IN, IN, IN, IN, IN, IN, IN],
    "members": [LOG_IN, IN, IN, IN, IN, IN, IN, IN],
    "readers": [LOG_IN, 404, 404, IN, IN, IN, IN, IN],
    "owner": [LOG_IN, 404, 404, 403, IN, 403, 403, IN],
    "planners who read the source": [LOG_IN, 403, 404, 403, 403, IN, IN, IN],
    "readers of some rota": [LOG_IN, 403, IN, IN, 403, IN, IN, IN],
    "readers of the rota": [LOG_IN, 403, 404, IN, 403, IN, IN, IN],
    "planners of the rota": [LOG_IN, 403, 404, 403, 403, IN, IN, IN],
    "owner of the rota": [LOG_IN, 403, 404, 403, 403, 403, IN, IN],
    "planners": [LOG_IN, 403, IN, 403, 403, IN, IN, IN],
    "owner of the poll": [LOG_IN, 403, 404, 403, 403, 404, IN, IN],
    "admins": [LOG_IN, 403, 403, 403, 403, 403, 403, IN],
}
ENDPOINTS = {
    "public": """
        static bootstrap.static operations.alive login.form
        published.show published.printable published.export api_rotas.published
        answers.form api_polls.own_answer api_polls.answer api_polls.own_question
    """,
    "members": """
        home.index help.tutorial
        jobs.index login.leave account.show account.password account.new_token account.revoke
        instances.index instances.new instances.example instances.template
        api_instances.index api_instances.create api_instances.preview api_instances.examples api_instances.example
        api_instances.templates api_instances.template
        api_service.openapi api_jobs.index api_rotas.periods
        api_accounts.me api_accounts.password api_accounts.tokens api_accounts.new_token api_accounts.revoke
    """,
    "readers": """
        start.form jobs.show jobs.status chains.jump chains.show chains.compare chains.star rotas.show
        instances.show instances.export instances.edit api_instances.show api_instances.export api_instances.edit
        instances.groups instances.mapping api_instances.mapping api_instances.rules
        api_jobs.create api_jobs.show api_pictures.picture
        api_chains.index api_chains.as_csv api_chains.as_lines api_chains.as_parquet api_chains.count
        api_chains.show api_chains.one_as_csv
        api_chains.result_as_csv api_chains.compare api_chains.spread api_chains.stars api_chains.star api_chains.unstar
    """,
    "owner": """
        jobs.control jobs.delete sharing.show sharing.stop
        instances.rename instances.delete api_instances.rename api_instances.delete
        api_jobs.pause api_jobs.resume api_jobs.cancel api_jobs.delete
        api_sharing.list_instances api_sharing.share_instances api_sharing.unshare_instances
        api_sharing.list_jobs api_sharing.share_jobs api_sharing.unshare_jobs
    """,
    "admins": """
        admin.index admin.users admin.user admin.remove admin.revoke operations.ready operations.metrics
        api_service.status api_accounts.users api_accounts.add api_accounts.change api_accounts.remove
        api_accounts.tokens_of api_accounts.revoke_for
    """,
    "planners who read the source": "rotas.new rotas.retry rotas.from_chain rotas.audit",
    "planners": "polls.index polls.new api_polls.index api_polls.create",
    "owner of the poll": """
        polls.show polls.links polls.details polls.add_members polls.close polls.reopen polls.delete
        polls.member polls.answer_for polls.link polls.remove_member
        api_polls.show api_polls.delete api_polls.close api_polls.reopen api_polls.add_members api_polls.remove_member
        api_polls.renew_link api_polls.revoke_link api_polls.answer_of api_polls.answer_for
    """,
    "readers of some rota": "rotas.index api_rotas.index",
    "readers of the rota": """
        rotas.grid rotas.printable rotas.plans rotas.changes api_edits.index
        api_rotas.show api_rotas.plan api_rotas.timetable api_rotas.export
    """,
    "planners of the rota": """
        rotas.replan rotas.choose rotas.why rotas.publishing rotas.publish rotas.revoke rotas.details
        rotas.adjust rotas.release rotas.leaver rotas.joiner rotas.preferences rotas.follow api_edits.edit
        api_rotas.change api_rotas.why api_rotas.publish api_rotas.revoke
    """,
    "owner of the rota": """
        rotas.delete api_rotas.delete api_sharing.list_rotas api_sharing.share_rotas api_sharing.unshare_rotas
    """,
}
AUDIENCE_OF = {endpoint: audience for audience, names in ENDPOINTS.items() for endpoint in names.split()}


def address_of(world, rule, role="admin"):
    special = {
        "bootstrap.static": {"filename": "css/bootstrap.min.css"},
        "instances.template": {"key": "people.csv"},
        "api_instances.template": {"key": "people.csv"},
        "instances.delete": {"instance_id": world.spare_id},
        "api_instances.delete": {"instance_id": world.spare_id},
        "instances.export": {"extension": "xlsx"},
        "admin.revoke": {"token_id": world.tokens["owner"]["id"]},
        "api_accounts.revoke_for": {"token_id": world.tokens["owner"]["id"]},
        "chains.compare": {"job_id": world.jobs["count"], "chain": [1, 2]},
        "api_chains.compare": {"first": 1, "second": 1},
        "api_chains.result_as_csv": {"job_id": world.jobs["solve"]},
        "rotas.show": {"job_id": world.jobs["rota"]},
        "rotas.retry": {"job_id": world.jobs["cancelled"]},
        "rotas.adjust": {"person": MARKUP, "period": 1},
        "api_rotas.why": {"person": MARKUP},
        "api_rotas.periods": {"periods": 2},
    }
    values = {name: world.arguments(role, rule.rule).get(name) for name in rule.arguments} | special.get(
        rule.endpoint, {}
    )
    with world.app.test_request_context():
        return url_for(rule.endpoint, **values)


def body_of(world, endpoint):
    """Valid wherever a bad body would be refused before the caller is."""
    if not endpoint.startswith("api_"):
        return {"data": {}}
    bodies = {
        "api_jobs.create": {"instance": world.instance_id, "kind": "solve"},
        "api_instances.rename": {"name": "New"},
        "api_polls.answer": {"ranking": [MARKUP]},
        "api_polls.answer_for": {"ranking": [MARKUP]},
        "api_accounts.password": {"current": PASSWORD, "new": PASSWORD},
        "api_sharing.share_instances": {"name": "other"},
        "api_sharing.share_rotas": {"name": "other"},
        "api_sharing.share_jobs": {"name": "other"},
    }
    return {"json": bodies.get(endpoint, {})}


def outcome(response):
    if response.status_code == 401 or (response.status_code == 303 and response.location.startswith("/login")):
        return LOG_IN
    return response.status_code if response.status_code in (403, 404, 405, 500) else IN


def test_every_route_has_an_audience(app):
    assert {rule.endpoint for rule in app.url_map.iter_rules()} == set(AUDIENCE_OF)


def test_every_route_lets_in_its_audience_and_nobody_else(app, database, tmp_path):
    world = World(app, database)
    restore = world.save(tmp_path / "saved")
    wrong = []
    for rule in app.url_map.iter_rules():
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            for role, told in zip(ROLES, AUDIENCES[AUDIENCE_OF[rule.endpoint]], strict=True):
                expected = LOG_IN if rule.endpoint == "login.leave" else told
                body = {} if method == "GET" else body_of(world, rule.endpoint)
                response = world.client(role).open(address_of(world, rule, role), method=method, **body)
                # Only a secret link may show these names to somebody with whom nothing is shared.
                is_private = role in ("stranger", "other", "outsider") and "token" not in rule.arguments
                if outcome(response) != expected or (is_private and FORMULA.encode() in response.data):
                    wrong.append((method, rule.rule, role, response.status_code))
                if method != "GET" and response.status_code < 400:
                    restore()
    assert wrong == []


def test_only_planners_and_admins_start_a_rota_job(app, database):
    world = World(app, database)
    request = {"instance": world.instance_id, "kind": "rota", "periods": 2}
    statuses = [world.client(role).post("/api/v1/jobs", json=request).status_code for role in ROLES]
    assert statuses == [401, 404, 404, 403, 403, 202, 202, 202]
