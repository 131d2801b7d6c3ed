"""What the program around us has done with Ray, known without importing it."""

import sys


def uses_ray_client() -> bool:
    """Whether this process is connected by ``ray://``."""
    client = sys.modules.get("ray.util.client")
    return bool(client and client.ray.is_connected())


def caller_runs_ray() -> bool:
    """Whether the program has started or joined a Ray that we can run on."""
    ray, session = sys.modules.get("ray"), sys.modules.get("invert.actors.ray.session")
    return bool(ray and ray.is_initialized() and not (session and session.SESSION.is_ours) and not uses_ray_client())
