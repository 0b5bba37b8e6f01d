"""Certificates for SIP over TLS."""
import ssl
import subprocess


class Authority:
    """Signs certificates. Each goes, with its key, into a file such as sofia-sip's agent.pem."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.certificate, self.key = folder / "cafile.pem", folder / "authority.key"
        self.request(folder.name, self.certificate, self.key)

    @staticmethod
    def request(name, certificate, key, *options):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/CN={name}", "-days", "2", "-out", certificate, "-keyout", key, *options],
                       check=True, capture_output=True)

    def issue(self, name, file=None):
        path, key = self.folder / (file or f"{name}.pem"), self.folder / f"{name}.key"
        self.request(name, path, key, "-CA", self.certificate, "-CAkey", self.key, "-addext",
                     f"subjectAltName=DNS:{name}", "-addext", "basicConstraints=CA:false")
        path.write_text(path.read_text() + key.read_text())
        return path

    def contexts(self, identity):
        """For a peer that shows `identity`, and demands a certificate of this authority."""
        contexts = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        for context in contexts:
            context.check_hostname, context.verify_mode = False, ssl.CERT_REQUIRED
            context.load_verify_locations(self.certificate)
            context.load_cert_chain(identity)
        return contexts
