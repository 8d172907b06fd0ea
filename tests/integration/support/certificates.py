"""Certificates made by the openssl command."""

import subprocess


class Authority:
    def __init__(self, folder, name):
        self._folder = folder
        self.cert, self._key = self._make(name)

    def issue(self, name, alternative_names="DNS:unused.invalid"):
        """The paths of a new certificate and its key."""
        return self._make(name, "-CA", self.cert, "-CAkey", self._key, "-addext", "basicConstraints=CA:FALSE",
                          "-addext", f"subjectAltName={alternative_names}")

    def _make(self, name, *options):
        cert, key = self._folder / f"{name}.crt", self._folder / f"{name}.key"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-days", "2", "-subj", f"/CN={name}", "-out", cert, "-keyout", key, *options],
                       check=True, capture_output=True)
        return cert, key
