"""The Kubernetes manifests as Kustomize builds them, the Compose file and the image, against the product."""

import base64
import json
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml

from millwise.cli.service.serve import serve
from millwise.files.plant.plant_file import load_plant
from millwise.gateway.access import Role, read_tokens

pytestmark = pytest.mark.xdist_group("manifests")
ROOT = Path(__file__).parents[2]
KUBERNETES = "1.33"
CUSTOM = {"RayCluster", "ServiceMonitor", "PrometheusRule"}
SETTINGS = {option.envvar for option in serve.params}
COMPOSE = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """A copy with its secrets, and with a second plant added as the manual says."""
    tree = tmp_path_factory.mktemp("tree")
    for name in ("deploy", "k8s"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("secrets"))
        subprocess.run([ROOT / "deploy/make-secrets.sh", tree / name / "secrets"], check=True)
    own = shutil.copytree(tree / "k8s/plants/works", tree / "k8s/plants/mill") / "kustomization.yaml"
    own.write_text(own.read_text().replace("works", "mill"))
    top = yaml.safe_load((tree / "k8s/kustomization.yaml").read_text())
    top["resources"].append("plants/mill")
    top["secretGenerator"].append(top["secretGenerator"][-1] | {"name": "mill-secrets"})
    (tree / "k8s/kustomization.yaml").write_text(yaml.safe_dump(top))
    return tree


@pytest.fixture(scope="module")
def built(tree):
    kubectl = Path(sys.executable).with_name("kubectl")
    text = subprocess.run([kubectl, "kustomize", tree / "k8s"], check=True, stdout=subprocess.PIPE).stdout
    return list(yaml.safe_load_all(text))


def of_kind(built, kind):
    return {manifest["metadata"]["name"]: manifest for manifest in built if manifest["kind"] == kind}


def pods(built):
    cluster = of_kind(built, "RayCluster")["millwise-ray"]["spec"]
    owners = [deployment["spec"] for deployment in of_kind(built, "Deployment").values()]
    return [owner["template"] for owner in (*owners, cluster["headGroupSpec"], *cluster["workerGroupSpecs"])]


def secret(built, name, key):
    return base64.b64decode(of_kind(built, "Secret")[name]["data"][key]).decode()


def selects(labels, item):
    return labels.items() <= item["metadata"]["labels"].items()


def test_they_fit_the_kubernetes_schemas(built):
    as_pods = [{"apiVersion": "v1", "kind": "Pod", **pod} for pod in pods(built)[2:]]
    for item in [manifest for manifest in built if manifest["kind"] not in CUSTOM] + as_pods:
        assert kubernetes_validate.validate(item, KUBERNETES, strict=True)


def test_the_ray_cluster_fits_the_schema_of_the_kuberay_fields_in_use(built):
    schema = yaml.safe_load(Path(__file__).with_name("ray_cluster.schema.yaml").read_text())
    validator, cluster = jsonschema.Draft7Validator(schema), of_kind(built, "RayCluster")["millwise-ray"]
    validator.validate(cluster)
    for right, wrong in [('"secretName"', '"secretname"'), ('"num-cpus": "0"', '"num-cpus": 0')]:
        assert not validator.is_valid(json.loads(json.dumps(cluster).replace(right, wrong)))


def test_every_pod_is_confined_probed_and_sized(built):
    policy = of_kind(built, "NetworkPolicy")["millwise"]["spec"]
    for pod in pods(built):
        (container,) = pod["spec"]["containers"]
        assert selects(policy["podSelector"]["matchLabels"], pod)
        assert f"USER {pod['spec']['securityContext']['runAsUser']}:" in DOCKERFILE
        assert (
            container["image"]
            == COMPOSE["services"]["millwise"]["image"]
            == f"millwise:{version('millwise')}"
        )
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert "/tmp" in {mount["mountPath"] for mount in container["volumeMounts"]}
        assert {"startupProbe", "readinessProbe", "livenessProbe"} <= container.keys()
        assert container["resources"]["requests"]["memory"] == container["resources"]["limits"]["memory"]


def test_each_gateway_finds_its_plant_its_secrets_and_ray(built, tmp_path):
    cluster = of_kind(built, "RayCluster")["millwise-ray"]["spec"]
    assert cluster["rayVersion"] == version("ray") and cluster["authOptions"]["mode"] == "token"
    for plant in ("works", "mill"):
        pod = of_kind(built, "Deployment")[f"{plant}-gateway"]["spec"]["template"]["spec"]
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        env = {
            variable["name"]: variable.get("value") or variable["valueFrom"]
            for variable in pod["containers"][0]["env"]
        }
        assert {name for name in env if name.startswith("MILLWISE_")} <= SETTINGS
        files = of_kind(built, "ConfigMap")[volumes["plant"]["configMap"]["name"]]["data"]
        (tmp_path / "plant.yaml").write_text(files[Path(env["MILLWISE_PLANT"]).name])
        assert load_plant(tmp_path / "plant.yaml").stages
        own = volumes["secrets"]["secret"]["secretName"]
        assert own.startswith(plant) and secret(built, own, Path(env["MILLWISE_DATABASE_FILE"]).name)
        callers = read_tokens(secret(built, own, Path(env["MILLWISE_TOKENS_FILE"]).name), "tokens")
        scraper = of_kind(built, "ServiceMonitor")["millwise"]["spec"]["endpoints"][0]["authorization"]
        assert callers[secret(built, **scraper["credentials"])].role == Role.VIEWER
        token = env["RAY_AUTH_TOKEN"]["secretKeyRef"]
        assert token["name"] == cluster["authOptions"]["secretName"] and len(secret(built, **token)) == 48


def test_each_service_selects_its_own_plant_and_is_scraped_under_its_name(built):
    monitor = of_kind(built, "ServiceMonitor")["millwise"]["spec"]
    for plant in ("works", "mill"):
        service = of_kind(built, "Service")[f"{plant}-gateway"]
        (pod,) = (candidate for candidate in pods(built) if selects(service["spec"]["selector"], candidate))
        labels = service["metadata"]["labels"]
        assert selects(monitor["selector"]["matchLabels"], service) and monitor["targetLabels"] == ["plant"]
        assert (labels[monitor["jobLabel"]], labels["plant"]) == ("millwise", plant)
        ports = {port["name"] for port in pod["spec"]["containers"][0]["ports"]}
        assert {port["targetPort"] for port in service["spec"]["ports"]} == ports


def test_compose_and_the_image_name_only_what_exists(tree):
    service = COMPOSE["services"]["millwise"]
    assert {*service["environment"], *re.findall(r"MILLWISE_\w+", DOCKERFILE)} <= SETTINGS
    assert all((tree / "deploy" / secret["file"]).stat().st_size for secret in COMPOSE["secrets"].values())
    for settings in COMPOSE["services"].values():
        assert set(re.findall(r"/run/secrets/([\w-]+)", str(settings))) <= set(settings["secrets"])
        folders = re.findall(r"(\.\.?/[\w/-]+)", " ".join(settings["volumes"]))
        assert all((ROOT / "deploy" / folder).is_dir() for folder in folders)
        assert all("127.0.0.1" in port for port in settings.get("ports", []))


def test_the_build_context_holds_what_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"] + [
        project["project"]["readme"]
    ]
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert {path.partition("/")[0] for path in needed} <= set(admitted)


def test_secrets_are_private_and_made_once(tree):
    folder = tree / "deploy/secrets"
    before = {file.name: file.read_text() for file in folder.iterdir()}
    subprocess.run([ROOT / "deploy/make-secrets.sh", folder], check=True)
    assert {file.name: file.read_text() for file in folder.iterdir()} == before
    assert len(set(before.values())) == len(before) and folder.stat().st_mode & 0o077 == 0
