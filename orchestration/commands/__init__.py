"""One module for each command: HELP, configure(parser) and run(args), with slow imports inside run."""
