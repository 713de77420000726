// Package frame reads and writes the messages of the Language Server Protocol: a Content-Length header, an empty line,
// and that many bytes of JSON.
//
// Invariant: a malformed or oversized message gets an error response, and does not end the connection. The reader gets
// back in step by skipping to the next Content-Length.
package frame
