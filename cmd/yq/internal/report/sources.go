package report

import (
	"path/filepath"

	"yaksha/analyzer"
	"yaksha/internal/csource"
)

// sources finds the C behind an instruction. An object names its files as its compiler saw them, which is seldom how
// they are reached from the folder in which the report is made.
type sources struct{ finder csource.Finder }

// locate returns the file and line of a site of the object at a path. The path is relative to the current folder
// where the file lies below that.
func (s *sources) locate(site *analyzer.Site, object string) (path string, line int, ok bool) {
	if site == nil {
		return "", 0, false
	}
	own := filepath.Dir(object)
	place, ok := s.finder.Line(site.File, site.Line, site.Text, []string{own, filepath.Join(own, ".."), "."})
	if !ok {
		return "", 0, false
	}
	path = place.Path
	here, _ := filepath.Abs(".") // without one, the path stays as it is
	if relative, err := filepath.Rel(here, path); err == nil && filepath.IsLocal(relative) {
		path = relative
	}
	return path, place.Text.LineAt(place.Span.Start) + 1, true
}
