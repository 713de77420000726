// Package summary lists what one program does, for `yq facts` and for hover: the fields, maps, helpers and verdicts
// that it uses, each with its instructions.
//
// A sketch takes the analyzer's facts as they are, so it may list what no run does. A solved summary asks the solver
// about each name, drops those that cannot happen, and marks those that it cannot decide.
package summary
