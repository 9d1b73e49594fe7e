"""The VR bridge, and the beach that it serves."""
