"""``python -m qiskit_sfq``, the same as ``qiskit-sfq``."""

from qiskit_sfq.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
