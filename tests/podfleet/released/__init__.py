"""What earlier releases wrote and offered. Files here are added to, and never made afresh."""

from pathlib import Path

RELEASED = Path(__file__).parent
