package call

import (
	"bytes"
	"io"

	"github.com/workfrontauth/workfrontauth/internal/redact"
)

// censor copies src to dst, with a mark in place of each of the tokens. A tenant
// tells the token of a JWT application to anyone who reads the session. Only the
// bytes that could begin a token are held back until the next read. The tokens
// are asked for after each read, since a body that is fetched again may bring a new one.
func censor(dst io.Writer, src io.Reader, known func() []string) error {
	var data []byte
	for chunk := make([]byte, 32<<10); ; {
		n, readErr := src.Read(chunk)
		data = append(data, chunk[:n]...)
		held, tokens := 0, known()
		for _, token := range tokens {
			if bytes.Contains(data, []byte(token)) {
				data = bytes.ReplaceAll(data, []byte(token), []byte(redact.Mark))
			}
		}
		for _, token := range tokens {
			held = max(held, overlap(data, token))
		}
		if readErr == io.EOF {
			_, err := dst.Write(data)
			return err
		}
		if _, err := dst.Write(data[:len(data)-held]); err != nil {
			return err
		}
		if readErr != nil {
			return readErr
		}
		data = append(data[:0], data[len(data)-held:]...)
	}
}

// overlap returns the length of the longest end of data that begins token.
func overlap(data []byte, token string) int {
	n := min(len(data), len(token))
	for string(data[len(data)-n:]) != token[:n] {
		n--
	}
	return n
}
