"""The manifests as Kustomize builds them, and as much of a kubelet as the tests need."""

import base64
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]


def copy_tree(tree):
    """A copy with its secrets, and with a second plant added as the manual says."""
    for name in ("deploy", "k8s"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("secrets"))
        subprocess.run([ROOT / "deploy/make-secrets.sh", tree / name / "secrets"], check=True)
    subprocess.run([ROOT / "deploy/make-certificates.sh", tree / "k8s/tls/secrets"], check=True)
    add_plant(tree, "mill")
    return tree


def add_plant(tree, name):
    own = shutil.copytree(tree / "k8s/plants/works", tree / "k8s/plants" / name) / "kustomization.yaml"
    own.write_text(own.read_text().replace("works", name))
    top = yaml.safe_load((tree / "k8s/kustomization.yaml").read_text())
    top["resources"].append(f"plants/{name}")
    top["secretGenerator"].append(top["secretGenerator"][-1] | {"name": f"{name}-secrets"})
    (tree / "k8s/kustomization.yaml").write_text(yaml.safe_dump(top))
    return own.parent


def build(tree, *components):
    top = tree / "k8s/kustomization.yaml"
    top.write_text(yaml.safe_dump(yaml.safe_load(top.read_text()) | {"components": list(components)}))
    kubectl = Path(sys.executable).with_name("kubectl")
    text = subprocess.run([kubectl, "kustomize", tree / "k8s"], check=True, stdout=subprocess.PIPE).stdout
    return list(yaml.safe_load_all(text))


def of_kind(built, kind):
    return {manifest["metadata"]["name"]: manifest for manifest in built if manifest["kind"] == kind}


def pods(built):
    """The gateways, then Ray's head and worker."""
    cluster = of_kind(built, "RayCluster")["millwise-ray"]["spec"]
    owners = [deployment["spec"] for deployment in of_kind(built, "Deployment").values()]
    return [owner["template"] for owner in (*owners, cluster["headGroupSpec"], *cluster["workerGroupSpecs"])]


def secret(built, name, key):
    return base64.b64decode(of_kind(built, "Secret")[name]["data"][key]).decode()


def selects(labels, item):
    return labels.items() <= item["metadata"]["labels"].items()


class Pod:
    """Its volumes, as folders. Like a kubelet's, their files are links into a hidden folder."""

    def __init__(self, built, template, folder):
        self.spec, self.folder = template["spec"], folder
        (self.main,) = self.spec["containers"]
        for volume in self.spec["volumes"]:
            (hidden := folder / volume["name"] / "..data").mkdir(parents=True)
            for name, text in _files(built, volume).items():
                (hidden / name).write_text(text)
                (hidden.parent / name).symlink_to(f"..data/{name}")

    def here(self, container, word):
        """A path in one of the container's volumes, as a path on this machine."""
        for mount in container["volumeMounts"]:
            if word.startswith(f"{mount['mountPath']}/"):
                return str(self.folder / mount["name"]) + word.removeprefix(mount["mountPath"])
        return word

    @property
    def environment(self):
        given = (variable for variable in self.main["env"] if "value" in variable)
        return {variable["name"]: self.here(self.main, variable["value"]) for variable in given}


def _files(built, volume):
    if "configMap" in volume:
        return of_kind(built, "ConfigMap")[volume["configMap"]["name"]]["data"]
    if "secret" not in volume:
        return {}
    name = volume["secret"]["secretName"]
    every = [{"key": key, "path": key} for key in of_kind(built, "Secret")[name]["data"]]
    return {item["path"]: secret(built, name, item["key"]) for item in volume["secret"].get("items", every)}
