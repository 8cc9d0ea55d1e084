"""The portal as an FDSN event service, version 1.2."""
