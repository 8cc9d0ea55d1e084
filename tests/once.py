"""Folders that take long to fill, made once for all the processes of a test run."""

import fcntl
import shutil

import pytest

from tests.system.processes import quakescore


@pytest.fixture(scope="session")
def made_once(tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    shared = own if worker_id == "master" else own.parent

    def make(name, fill):
        folder, done = shared / name, shared / f"{name}.done"
        with (shared / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                fill(folder)
                done.touch()
        return folder

    return make


@pytest.fixture(scope="session")
def migrated_home(made_once):
    """Makes a data folder as `quakescore migrate` leaves it."""

    def migrate(home):
        assert (done := quakescore(home, "migrate")).returncode == 0, done.stderr

    return lambda home: shutil.copytree(made_once("migrated", migrate), home)
