"""What is stored for later runs: folders of parts, checkpoints and factor files. Each format has a version."""
