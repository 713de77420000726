// Command yq is Yaksha's command line and language server. It also installs as yaksha.
//
// Each subcommand has a file of its name, with a function such as newCheck that builds its cobra command. A command
// loads specs or objects with package kb (load.go), asks its questions there, and prints through internal/report,
// internal/graph and internal/term. It decides nothing about a program itself. The tests are scripts in testdata, which
// run the real commands.
//
// Invariants:
//   - The exit status is 0 if all is well, 1 for a finding, and 2 for an error. A check or a query that evaluates
//     nothing is an error, so that a wrong path cannot pass in CI.
//   - A command returns an exitStatus if it has printed its own message. main prints any other error.
//   - A spec is replaced atomically or not at all, and init overwrites no file (files.go).
package main
