package frame

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/sourcegraph/jsonrpc2"
)

// MaxMessage is the size, in bytes, past which a message is skipped.
const MaxMessage = 32 << 20

// Stream is a jsonrpc2.ObjectStream.
type Stream struct {
	in     *bufio.Reader
	atEnd  func()
	closed atomic.Bool

	writing sync.Mutex
	out     io.Writer
}

// New returns a stream that calls atEnd when its input ends, while it can still be written to.
func New(in io.Reader, out io.Writer, atEnd func()) *Stream {
	return &Stream{in: bufio.NewReader(in), out: out, atEnd: atEnd}
}

// ReadObject reads the next well-formed message. It answers the others with an error.
func (s *Stream) ReadObject(v any) error {
	for !s.closed.Load() {
		body, err := s.readBody()
		if refusal, ok := errors.AsType[*jsonrpc2.Error](err); ok {
			s.refuse(nil, refusal)
			continue
		}
		if err != nil {
			s.atEnd()
			return err
		}
		if !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
			err = errors.New("a message is one JSON object")
		} else if err = json.Unmarshal(body, v); err == nil {
			return nil
		}
		refusal := &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidRequest, Message: err.Error()}
		if !json.Valid(body) {
			refusal.Code = jsonrpc2.CodeParseError
		}
		s.refuse(body, refusal)
	}
	return io.EOF
}

func (s *Stream) refuse(body []byte, why *jsonrpc2.Error) {
	var request struct{ ID json.RawMessage }
	_ = json.Unmarshal(body, &request) // without an id, the answer's is null
	_ = s.WriteObject(map[string]any{"jsonrpc": "2.0", "id": request.ID, "error": why})
}

// readBody skips all before the next Content-Length, which is how it gets back in step after a wrong length.
func (s *Stream) readBody() ([]byte, error) {
	length := int64(-1)
	for {
		line, err := s.in.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil {
			return nil, err
		}
		line = bytes.ToLower(bytes.TrimSpace(line))
		if len(line) == 0 && length >= 0 {
			break
		}
		if _, value, ok := bytes.Cut(line, []byte("content-length:")); ok {
			if length, err = strconv.ParseInt(string(bytes.TrimSpace(value)), 10, 64); err != nil || length < 0 {
				return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeParseError, Message: "Content-Length is not a number of bytes"}
			}
		}
	}
	if length > MaxMessage {
		// The body is skipped like any other text between messages, so a wild length swallows none of them.
		return nil, &jsonrpc2.Error{Code: jsonrpc2.CodeInvalidRequest, Message: fmt.Sprintf("the message is larger than %d MiB", MaxMessage>>20)}
	}
	body := make([]byte, length)
	_, err := io.ReadFull(s.in, body)
	return body, err
}

// WriteObject writes one message.
func (s *Stream) WriteObject(v any) error {
	body, err := json.Marshal(v)
	if err != nil {
		return err
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.closed.Load() {
		return io.ErrClosedPipe
	}
	_, err = s.out.Write(append(fmt.Appendf(nil, "Content-Length: %d\r\n\r\n", len(body)), body...))
	return err
}

// Close makes the next read or write fail. The reader and the writer stay their owner's to close.
func (s *Stream) Close() error {
	s.closed.Store(true)
	return nil
}
