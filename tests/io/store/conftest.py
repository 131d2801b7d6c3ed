"""An S3 server on loopback. Its endpoint, region and made-up keys are set, so that no client looks elsewhere."""

import logging
import os
import secrets

import pytest

SETTINGS = {
    "AWS_ACCESS_KEY_ID": "made-up",
    "AWS_SECRET_ACCESS_KEY": "made-up-too",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "127.0.0.1",
    "no_proxy": "127.0.0.1",
}


class Bucket:
    """Looks at the store with a client of its own."""

    def __init__(self, client):
        self.client, self.name = client, f"b-{secrets.token_hex(4)}"
        client.create_bucket(Bucket=self.name)

    def __truediv__(self, key):
        return f"s3://{self.name}/{key}"

    def put(self, key, data):
        self.client.put_object(Bucket=self.name, Key=key, Body=data)

    def get(self, key):
        return self.client.get_object(Bucket=self.name, Key=key)["Body"].read()

    def names(self):
        return [entry["Key"] for entry in self.client.list_objects_v2(Bucket=self.name).get("Contents", [])]

    def contents(self, prefix=""):
        return {key.removeprefix(prefix): self.get(key) for key in self.names() if key.startswith(prefix)}

    def open_uploads(self):
        return self.client.list_multipart_uploads(Bucket=self.name).get("Uploads", [])


class Server:
    """moto's S3, with a record of what was written. ``refuses(method, path)`` picks requests to deny."""

    def __init__(self):
        from moto.moto_server.werkzeug_app import create_backend_app

        self._app, self.written, self.refuses, self.client = create_backend_app("s3"), [], None, None

    def __call__(self, request, respond):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        if self.refuses and self.refuses(method, path):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("403 Forbidden", [("Content-Type", "application/xml")])
            if method == "HEAD":  # the client takes a body there for a broken reply
                return []
            return [b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"]
        if method in ("PUT", "POST"):
            self.written.append(path)
        return self._app(request, respond)


@pytest.fixture(scope="session")
def s3_server():
    from threading import Thread

    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = Server()
    listening = make_server("127.0.0.1", 0, server, threaded=True)
    server.endpoint = f"http://127.0.0.1:{listening.server_port}"
    Thread(target=listening.serve_forever, args=(0.02,), daemon=True).start()
    yield server
    listening.shutdown()


@pytest.fixture
def bucket(s3_server, monkeypatch):
    import botocore.session
    import fsspec.config

    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(fsspec.config, "conf", {})
    for name, value in {**SETTINGS, "AWS_ENDPOINT_URL": s3_server.endpoint}.items():
        monkeypatch.setenv(name, value)
    s3_server.client = s3_server.client or botocore.session.Session().create_client(
        "s3", endpoint_url=s3_server.endpoint
    )
    s3_server.refuses = None
    return Bucket(s3_server.client)
