"""Find out whether an address is that of a Ray head, and of which cluster, before Ray is given it.

Ray keeps trying any other address for minutes, in code that no signal interrupts.
"""

import re
import socket

import ray
from ray.exceptions import AuthenticationError

from invert.actors.ray.internals import channel_to, running_address
from invert.model.errors import EngineError

# urllib would pass over a user, a path or a line break, which Ray then gets.
_HOST_AND_PORT = re.compile(r"(?:(?P<name>[\w.-]+)|\[(?P<ipv6>[\w:.%-]+)\]):(?P<port>[0-9]{1,5})")
_HIGHEST_PORT = 65535
_SECONDS_TO_CONNECT = 3
_SECONDS_TO_ANSWER = 10  # a head may be busy
_ASK_FOR_ID = "/ray.rpc.NodeInfoGcsService/GetClusterId"  # Ray's own first call, which only the head's port serves
_WAY_OUT = "Check --address and RAY_ADDRESS, or pass --engine local."


def head_address(address: str) -> str:
    """Return ``address``, or what "auto" stands for, once a Ray head has answered there."""
    if address == "auto":
        try:
            address = running_address()
        except ConnectionError as error:
            raise EngineError(f"No Ray is running on this machine for the address auto. {_WAY_OUT}") from error
    _cluster_id(address)
    return address


def check_connected_to(address: str) -> None:
    """Refuse an address that is not of the cluster that this process is connected to, under whatever name."""
    connected = ray.get_runtime_context().gcs_address
    if address == "local":
        same = {node["NodeManagerAddress"] for node in ray.nodes() if node["Alive"]} == {ray.util.get_node_ip_address()}
    else:
        same = address in ("auto", connected) or _cluster_id(address) == _cluster_id(connected)
    if not same:
        raise EngineError(
            f"This process is connected to the Ray at {connected}, so it cannot use the address {address}. Leave "
            "out the address, or first close the results that hold that Ray and call ray.shutdown() if it is yours."
        )


def _cluster_id(address: str) -> bytes:
    import grpc

    _knock(address)
    try:
        with channel_to(address) as channel:
            return bytes(channel.unary_unary(_ASK_FOR_ID)(b"", timeout=_SECONDS_TO_ANSWER))
    except (AuthenticationError, grpc.RpcError) as error:
        if isinstance(error, AuthenticationError) or error.code() == grpc.StatusCode.UNAUTHENTICATED:
            raise EngineError(
                f"This machine has no token that the Ray at {address} accepts. Copy the one that `ray get-auth-token` "
                "prints on the head node to ~/.ray/auth_token or, if the cluster has none, set RAY_AUTH_MODE=disabled."
            ) from error
        raise EngineError(
            f"What listens at {address} does not answer as a Ray head. Give the port that `ray start --head` "
            "printed, usually 6379, and not the dashboard's 8265 or the client's 10001. If the cluster uses TLS, "
            "set RAY_USE_TLS here too."
        ) from error


def host_and_port(address: str) -> tuple[str, int]:
    if "://" in address:
        raise EngineError(
            f"{address} is not the head node's own address. Give that, such as 10.0.0.1:6379, from a machine of "
            "the cluster; from elsewhere use `ray job submit`."
        )
    if not (found := _HOST_AND_PORT.fullmatch(address)) or not 0 < int(found["port"]) <= _HIGHEST_PORT:
        raise EngineError(f"The address {address!r} is not HOST:PORT, such as 10.0.0.1:6379. {_WAY_OUT}")
    return found["name"] or found["ipv6"], int(found["port"])


def _knock(address: str) -> None:
    try:
        socket.create_connection(host_and_port(address), _SECONDS_TO_CONNECT).close()
    except (OSError, UnicodeError) as error:  # the latter for a name with an empty or overlong label
        raise EngineError(
            f"No Ray cluster answers at {address}: {getattr(error, 'strerror', None) or error}. {_WAY_OUT}"
        ) from error
