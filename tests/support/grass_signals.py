"""GRASS modules that are stopped at their work."""

import subprocess
import time


def cancel_raster(grass, command, cause):
    """Signals a module once it has begun a raster map. It must say that it stopped, and leave no unfinished rows."""
    with subprocess.Popen(command, env=grass.env, stderr=subprocess.PIPE, text=True) as process:
        unfinished = f".tmp/*/{process.pid}.*"
        while process.poll() is None and not list(grass.mapset.glob(unfinished)):
            time.sleep(0.01)
        time.sleep(0.2)
        process.send_signal(cause)
        try:
            assert "cancelled" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert not list(grass.mapset.glob(unfinished))
