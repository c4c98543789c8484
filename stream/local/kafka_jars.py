"""Apache Kafka's jars, fetched once through the user's Maven into their cache folder."""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from importlib import resources
from pathlib import Path

import platformdirs

OLDEST_JAVA = 17
QUICK_START = "-XX:TieredStopAtLevel=1"
"""Has Java optimise less, which suits a program that is short-lived or has little to do."""


class LocalKafkaError(Exception):
    """The local Kafka could not be fetched or started. The message is one line for the user."""


def missing_tools() -> list[str]:
    """What has to be installed before the local Kafka can run."""
    missing = []
    if _java_version() < OLDEST_JAVA:
        missing.append(f"Java {OLDEST_JAVA} or newer")
    if shutil.which("mvn") is None and not jars_folder().is_dir():
        missing.append("Maven")
    return missing


def jars_folder() -> Path:
    """Where the jars are, or will be. Its name changes whenever their list does."""
    digest = hashlib.sha256(_pom()).hexdigest()[:12]
    return platformdirs.user_cache_path("rangecast") / f"kafka-{digest}"


def fetch_jars() -> Path:
    """The folder of jars, filled first if this is the first use."""
    folder = jars_folder()
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    # The folder gets its name last, so an interrupted download is never taken for a whole one.
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        Path(scratch, "pom.xml").write_bytes(_pom())
        maven = subprocess.run(
            [
                shutil.which("mvn") or "mvn",
                "--batch-mode",
                "--quiet",
                "dependency:copy-dependencies",
                "-DincludeScope=runtime",
                "-DoutputDirectory=jars",
            ],
            cwd=scratch,
            env=os.environ | {"MAVEN_OPTS": f"{QUICK_START} {os.environ.get('MAVEN_OPTS', '')}"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if maven.returncode:
            cause = re.search(r"ERROR\S* +(\S.*)|$", maven.stdout + maven.stderr)
            detail = cause and cause[1]
            raise LocalKafkaError(
                f"Maven could not fetch Kafka: {detail or f'exit status {maven.returncode}'}"
            )
        try:
            Path(scratch, "jars").rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise another process was quicker.
                raise
    return folder


def _pom() -> bytes:
    return resources.files("stream.local").joinpath("pom.xml").read_bytes()


def _java_version() -> int:
    try:
        answer = subprocess.run(["java", "-version"], capture_output=True, text=True)
    except OSError:
        return 0
    match = re.search(r'version "(\d+)', answer.stderr)
    return int(match[1]) if match else 0
