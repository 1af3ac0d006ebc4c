"""The page that describes the routes. Its addresses are relative, so it works under a proxy's prefix."""

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html

router = APIRouter(include_in_schema=False)

ASSETS = "assets/docs"


@router.get("/docs")
async def get_documentation() -> Response:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="foreshape's routes",
        swagger_js_url=f"{ASSETS}/swagger-ui-bundle.js",
        swagger_css_url=f"{ASSETS}/swagger-ui.css",
        swagger_favicon_url="assets/icon.svg",
        swagger_ui_parameters={"validatorUrl": None},
    )
