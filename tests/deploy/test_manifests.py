"""The Kubernetes manifests as Kustomize builds them, the Compose file and the image, against the product."""

import json
import re
import shutil
import subprocess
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
from tests.deploy.manifests import ROOT, Pod, add_plant, build, copy_tree, of_kind, pods, secret, selects

pytestmark = pytest.mark.xdist_group("manifests")
KUBERNETES = "1.33"
CUSTOM = {"RayCluster", "ServiceMonitor", "PrometheusRule"}
SETTINGS = {option.envvar for option in serve.params}
COMPOSE = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    return copy_tree(tmp_path_factory.mktemp("tree"))


@pytest.fixture(scope="module", params=[(), ("tls", "client-certificates")], ids=["plain", "tls"])
def built(tree, request):
    return build(tree, *request.param)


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


def test_each_gateway_finds_its_secrets_and_ray(built):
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
        own = volumes["secrets"]["secret"]["secretName"]
        assert own.startswith(plant) and secret(built, own, Path(env["MILLWISE_DATABASE_FILE"]).name)
        callers = read_tokens(secret(built, own, Path(env["MILLWISE_TOKENS_FILE"]).name), "tokens")
        scraper = of_kind(built, "ServiceMonitor")["millwise"]["spec"]["endpoints"][0]["authorization"]
        assert callers[secret(built, **scraper["credentials"])].role == Role.VIEWER
        token = env["RAY_AUTH_TOKEN"]["secretKeyRef"]
        assert token["name"] == cluster["authOptions"]["secretName"] and len(secret(built, **token)) == 48


def test_the_stand_in_and_every_example_deploy_as_they_are(tmp_path):
    tree, examples = copy_tree(tmp_path), {"works": ROOT / "k8s/plants/works"}
    for plant_file in ROOT.glob("examples/*/plant.yaml"):
        examples[name := plant_file.parent.name] = plant_file.parent
        shutil.copytree(plant_file.parent, add_plant(tree, name), dirs_exist_ok=True)
    built = build(tree)
    for name, folder in examples.items():
        pod = Pod(built, of_kind(built, "Deployment")[f"{name}-gateway"]["spec"]["template"], tree / name)
        deployed = load_plant(Path(pod.environment["MILLWISE_PLANT"]))
        assert deployed.stages == load_plant(folder / "plant.yaml").stages
    assert len(examples) > 3


def test_nothing_waits_for_the_standby_to_be_ready(built):
    for deployment in of_kind(built, "Deployment").values():
        spec, pod = deployment["spec"], deployment["spec"]["template"]
        _, *options = pod["spec"]["containers"][0]["args"]
        assert spec["replicas"] == 2 and serve.make_context("serve", [__file__, *options]).params["standby"]
        assert spec["strategy"] == {"type": "Recreate"} and spec["progressDeadlineSeconds"] == 2**31 - 1
        (apart,) = pod["spec"]["topologySpreadConstraints"]
        assert apart["labelSelector"] == spec["selector"]
    (budget,) = of_kind(built, "PodDisruptionBudget").values()
    assert [pod for pod in pods(built) if selects(budget["spec"]["selector"]["matchLabels"], pod)] == pods(
        built
    )[-1:]
    assert not any(
        service["spec"].get("publishNotReadyAddresses") for service in of_kind(built, "Service").values()
    )


def test_a_new_image_tag_replaces_every_pod(tmp_path):
    top = copy_tree(tmp_path) / "k8s/kustomization.yaml"
    top.write_text(top.read_text().replace(version("millwise"), "later"))
    built = build(tmp_path, "tls")
    containers = [c for pod in pods(built) for c in pod["spec"]["containers"] + pod["spec"]["initContainers"]]
    assert {container["image"] for container in containers} == {"millwise:later"}
    assert of_kind(built, "RayCluster")["millwise-ray"]["spec"]["upgradeStrategy"] == {"type": "Recreate"}


def test_the_monitor_and_the_rules_bear_the_release_that_is_set_in_one_place(built):
    (labels,) = yaml.safe_load((ROOT / "k8s/monitoring/kustomization.yaml").read_text())["labels"]
    assert list(labels["pairs"]) == ["release"]
    for kind in ("ServiceMonitor", "PrometheusRule"):
        assert selects(labels["pairs"], of_kind(built, kind)["millwise"])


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


def test_composes_working_folder_lasts_so_that_a_backup_does():
    (folder,) = re.findall(r"^WORKDIR (.+)", DOCKERFILE, re.MULTILINE)
    assert f"--owner millwise --group millwise {folder}" in DOCKERFILE
    assert {f"{name}:{folder}" for name in COMPOSE["volumes"]} & set(
        COMPOSE["services"]["millwise"]["volumes"]
    )


def test_the_build_context_holds_what_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"] + [
        project["project"]["readme"]
    ]
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert {path.partition("/")[0] for path in needed} <= set(admitted)
    assert set(re.findall(r"^COPY (\S+)", DOCKERFILE, re.MULTILINE)) <= set(admitted)


def test_secrets_are_private_and_made_once(tree):
    folder = tree / "deploy/secrets"
    before = {file.name: file.read_text() for file in folder.iterdir()}
    subprocess.run([ROOT / "deploy/make-secrets.sh", folder], check=True)
    assert {file.name: file.read_text() for file in folder.iterdir()} == before
    assert len(set(before.values())) == len(before) and folder.stat().st_mode & 0o077 == 0
