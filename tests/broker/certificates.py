import subprocess


def issue(folder, name, *, by=None, host="IP:127.0.0.1"):
    """Write NAME.pem and NAME.key: an authority, or a certificate from the authority `by`."""
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
    if by:
        command += f" -CA {by}.pem -CAkey {by}.key -addext subjectAltName={host}"
        command += " -addext basicConstraints=CA:FALSE"
    else:
        command += " -addext keyUsage=keyCertSign"
    subprocess.run(command.split(), check=True, capture_output=True, cwd=folder)
