import json
import shutil
import subprocess
from pathlib import Path

import yaml

from foreshape_service.settings import Settings
from tests import servers
from tests.programs import lacking

ROOT = Path(__file__).parents[2]


def test_compose_gives_the_service_all_of_the_env_file_and_keeps_its_port(tmp_path):
    compose = servers.program("docker-compose")
    if subprocess.check_output([compose, "version", "--short"]).startswith(b"1."):
        lacking("the compose file needs version 2 of docker-compose")
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    given = {"MANAGE_TOKEN": "m" * 16, "READ_TOKEN": "r" * 16, "LATENESS": "5s", "PORT": "9", "WORKERS": "3"}
    (tmp_path / ".env").write_text("".join(f"FORESHAPE_{name}={value}\n" for name, value in given.items()))
    command = [compose, "config", "--format", "json"]
    config = json.loads(subprocess.check_output(command, cwd=tmp_path, env=servers.environment()))
    variables = config["services"]["foreshape"]["environment"]
    settings = Settings(
        **{name.removeprefix("FORESHAPE_").lower(): value for name, value in variables.items() if value}
    )
    assert (settings.lateness, settings.port, settings.workers) == (5, 8000, 3)
    assert (settings.manage_token, settings.redis_url) == (["m" * 16], "redis://redis:6379")


def test_the_kubernetes_manifest_names_real_settings_and_routes(service):
    deployment, _ = yaml.safe_load_all((ROOT / "deploy/kubernetes.yml").read_text())
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    Settings(**{one["name"].removeprefix("FORESHAPE_").lower(): one["value"] for one in container["env"]})
    for kind in ("startup", "liveness", "readiness"):
        assert service.http.get(container[f"{kind}Probe"]["httpGet"]["path"]).is_success
