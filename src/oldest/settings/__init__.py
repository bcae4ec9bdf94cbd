"""The study's settings. Each stage has its own module, so that editing one reruns only that stage's rules."""
