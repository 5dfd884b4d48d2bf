"""What several subcommands use. No subcommand imports another."""
