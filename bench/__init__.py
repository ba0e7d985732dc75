"""Measurements of termhost beside sshd with tmux and with screen, on loopback, in one run."""
