"""The edges: LSL, OSC, the stimulator, the VR bridge, and a simulated twin of each."""
