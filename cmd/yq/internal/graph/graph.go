package graph

// Graph is a drawing that either format can show. Its text is untrusted.
type Graph struct {
	Title  string
	Groups []Group
	Edges  []Edge
}

// Group is a box around nodes.
type Group struct {
	Title string
	Nodes []Node
}

// Node is a box with a heading and lines of text.
type Node struct {
	ID      string // letters and digits
	Heading string
	Lines   []string
	Tone    Tone
}

// Edge is an arrow between two node IDs.
type Edge struct {
	From, To string
	Kind     EdgeKind
	Label    []string // lines
}

// EdgeKind is how an arrow is drawn.
type EdgeKind uint8

// The kinds of arrow.
const (
	Flow     EdgeKind = iota
	Spine             // kept short and straight
	Shortcut          // pale and dotted
	Hazard            // red and dashed
)

// Tone is the colour of a node.
type Tone uint8

// The tones.
const (
	Neutral Tone = iota
	Changes      // writes the packet or a map
	Ends         // a verdict that lets the packet go on
	Alarming
	Doubtful
)

var fills = [...]string{Neutral: "#f6f8fa", Changes: "#ffe8c2", Ends: "#d5f2dc", Alarming: "#ffd9d6", Doubtful: "#e9dcff"}

const hazardColor = "#c62828"
