"""Pictures. Only a command that was given ``--plot`` imports these."""
