"""Mosquitto and Redis that want TLS, a client certificate and a password."""

import subprocess

import trustme

from support.processes import Mosquitto, RedisServer
from support.waiting import free_port, require

MQTT_PASSWORD = "broker-s3cret ü$"
REDIS_PASSWORD = "store-s3cret/ü$"


class Certificates:
    """A new authority's certificate, and one each for 127.0.0.1 and a client, as files."""

    def __init__(self, directory):
        directory.mkdir(parents=True, exist_ok=True)
        authority = trustme.CA()
        self.ca = directory / "ca.crt"
        authority.cert_pem.write_to_path(self.ca)
        for side, name in (("server", "127.0.0.1"), ("client", "binmate.test")):
            issued = authority.issue_cert(name, common_name=side)
            issued.cert_chain_pems[0].write_to_path(directory / f"{side}.crt")
            issued.private_key_pem.write_to_path(directory / f"{side}.key")
        self.server, self.server_key = directory / "server.crt", directory / "server.key"
        self.client, self.client_key = directory / "client.crt", directory / "client.key"

    def variables(self, prefix):
        return {
            f"{prefix}_CA_FILE": str(self.ca),
            f"{prefix}_CERT_FILE": str(self.client),
            f"{prefix}_KEY_FILE": str(self.client_key),
        }

    def redis_settings(self, port):
        return f"""\
port 0
tls-port {port}
tls-ca-cert-file {self.ca}
tls-cert-file {self.server}
tls-key-file {self.server_key}
tls-replication yes
"""


class RecipeCertificates(Certificates):
    """Made with plain openssl commands, as in Mosquitto's manual: no extensions, only a CN."""

    def __init__(self, directory):
        super().__init__(directory)

        def openssl(arguments):
            command = [require("openssl"), *arguments.split()]
            subprocess.run(command, cwd=directory, check=True, capture_output=True)

        openssl("req -new -x509 -nodes -extensions v3_ca -subj /CN=CA -keyout ca.key -out ca.crt")
        for side, name in (("server", "localhost"), ("client", "binmate")):
            openssl(f"req -new -nodes -subj /CN={name} -keyout {side}.key -out {side}.csr")
            signing = "-CA ca.crt -CAkey ca.key -CAcreateserial"
            openssl(f"x509 -req -in {side}.csr {signing} -out {side}.crt")


def secured_mosquitto(directory, certificates):
    """The server, not yet started, and the variables that get a client in."""
    directory.mkdir()
    passwords = directory / "passwords"
    command = [require("mosquitto_passwd"), "-c", "-b", passwords, "binmate", MQTT_PASSWORD]
    subprocess.run(command, check=True)
    settings = f"""\
allow_anonymous false
password_file {passwords}
cafile {certificates.ca}
certfile {certificates.server}
keyfile {certificates.server_key}
require_certificate true
"""
    server = Mosquitto(directory, settings)
    server.url = server.url.replace("mqtt:", "mqtts:")
    return server, _variables("BINMATE_MQTT", MQTT_PASSWORD, directory, certificates)


def secured_redis(directory, certificates):
    """The server, not yet started, and the variables that get a client in."""
    port = free_port()
    # Without rights for the default user, Redis 7.0 drops every transaction as it loads its data.
    users = f'user default off ~* +@all\nuser binmate on ">{REDIS_PASSWORD}" ~* +@all'
    server = RedisServer(directory, certificates.redis_settings(port) + users, port)
    server.url = server.url.replace("redis:", "rediss:")
    return server, _variables("BINMATE_REDIS", REDIS_PASSWORD, directory, certificates)


def _variables(prefix, password, directory, certificates):
    (directory / "password").write_text(password + "\n")
    return certificates.variables(prefix) | {
        f"{prefix}_USERNAME": "binmate",
        f"{prefix}_PASSWORD_FILE": str(directory / "password"),
    }
