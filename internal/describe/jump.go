package describe

import "yaksha/analyzer"

// Notes lists the notes of a line of a listing, and then what its jump tests: "jumps if tcp.dport = 23".
func Notes(line analyzer.Line) []string {
	notes := line.Notes[:len(line.Notes):len(line.Notes)]
	switch line.Taken {
	case "":
		return notes
	case "otherwise":
		return append(notes, "jumps unless "+line.NotTaken)
	}
	return append(notes, "jumps if "+line.Taken)
}
