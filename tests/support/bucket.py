"""An S3 server on loopback."""

import logging
from contextlib import contextmanager

from tests.support.instance import HTTP


@contextmanager
def bucket():
    """Yields the variables that lead to its bucket and nowhere else."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    try:
        HTTP.put(f"{url}/stored").raise_for_status()
        yield {
            "ACCORDATA_STORAGE_URL": "s3://stored/catalogue",
            "AWS_ENDPOINT_URL": url,
            "AWS_ENDPOINT_URL_S3": url,
            "AWS_ACCESS_KEY_ID": "test-key-id",
            "AWS_SECRET_ACCESS_KEY": "test-key-secret",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1",
        }
    finally:
        server.stop()
