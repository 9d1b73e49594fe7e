"""The gate and the driver in a process of their own, which nothing else can hold up."""
