// Package source finds files, and keeps what is costly to make from them: opened objects, protocol tables and Models.
//
// The Cache goes by content, so an edit to a spec costs no new analysis, and a rebuilt object never gets a stale one.
// Two files with the same bytes therefore share an Object and its Models. Whatever tells such files apart, such as
// whose maps are whose, must go by path.
package source
