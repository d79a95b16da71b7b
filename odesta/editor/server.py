"""The editor's web server. It answers only this machine's browser, at an address with a random token.

A request can name no file: the page and its script are one template, and Save writes to the session's folder.
"""

import hmac
import secrets
from collections.abc import Callable
from typing import Annotated, Any

from flask import Flask, Response, abort, jsonify, request
from pydantic import Field, ValidationError
from waitress.server import create_server
from werkzeug.exceptions import HTTPException

from odesta.editor.edits import EDIT
from odesta.editor.points import Frozen, Refused
from odesta.editor.session import Session
from odesta.errors import InputError
from odesta.report.html import page
from odesta.report.map_layers import LAYERS

HOST = "127.0.0.1"
_MOST_BYTES = 16_384
_STALE = "The design has been changed in another tab, so that was not done. This is the present design."
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Request(Frozen):
    """The body of a request: the configuration and the revision that the page shows, and any edit."""

    configuration: Annotated[int, Field(strict=True, ge=0)] = 0
    revision: Annotated[int, Field(strict=True)] | None = None
    edit: dict[str, Any] = {}


def editor_app(session: Session, title: str, token: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=_MOST_BYTES, TRUSTED_HOSTS=[HOST, "localhost"])
    actions: dict[str, Callable[[_Request], dict[str, Any]]] = {
        "show": lambda body: session.shown(body.configuration),
        "preview": lambda body: session.preview(EDIT.validate_python(body.edit), body.configuration),
        "edit": lambda body: session.apply(EDIT.validate_python(body.edit), body.configuration),
        "undo": lambda body: session.step(-1, body.configuration),
        "redo": lambda body: session.step(1, body.configuration),
        "start-over": lambda body: session.start_over(body.configuration),
        "improve": lambda _: session.improve(),
        "stop": lambda _: session.stop(),
        "progress": lambda _: session.progress(),
        "save": lambda body: session.save(body.configuration),
    }

    @app.before_request
    def guard() -> None:
        own_origin = f"http://{request.host}"  # reading the host refuses one that is not trusted
        if not hmac.compare_digest(request.path.split("/")[1].encode(errors="replace"), token.encode()):
            abort(403, "Open the whole address that odesta edit printed.")
        if request.headers.get("Origin", own_origin) != own_origin:
            abort(403, "Only the editor's own page may ask.")

    @app.get(f"/{token}/")
    def editor() -> str:
        return page("editor.html", title=title, kinds=LAYERS, **session.frame)

    @app.post(f"/{token}/<action>")
    def act(action: str) -> Response:
        if action not in actions:
            abort(404, "There is no such action.")
        if not request.is_json:
            abort(415, "Send JSON.")
        try:
            body = _Request.model_validate_json(request.get_data())
            with session.unchanged_since(body.revision) as is_current:
                if is_current or action in ("show", "progress", "stop"):
                    return jsonify(actions[action](body))
                return jsonify(refused=_STALE, present=session.shown(body.configuration))
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"]))[:80] or "its start"
            abort(400, f"The request is malformed at {where}: {first['msg'][:200]}.")
        except (Refused, InputError) as error:
            # The request was sound, and the answer is no. A browser logs any other status as a fault.
            return jsonify(refused=" ".join(error.problems) if isinstance(error, InputError) else str(error))

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        too_large = f"A request may have {_MOST_BYTES:,} bytes."
        return jsonify(refused=too_large if error.code == 413 else error.description), error.code or 500

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    return app


def listening(session: Session, title: str, port: int) -> tuple[Any, str]:
    """Return a server that is ready to `run`, and the address of its page. Port 0 is any that is free."""
    token = secrets.token_urlsafe(24)
    try:
        server = create_server(
            editor_app(session, title, token), host=HOST, port=port, max_request_body_size=64 * _MOST_BYTES
        )
    except OSError as error:
        raise InputError(
            "--port", [f"{port} cannot be used ({error.strerror}); give another, or none"]
        ) from None
    return server, f"http://{HOST}:{server.effective_port}/{token}/"
