package table

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"regexp"
)

const (
	labelMark = "#pprc-part "
	// labelFormat has a fixed width, so that a writer can fill it in last. It has no delimiter,
	// so that a reader that knows nothing of labels takes it for a title.
	labelFormat = labelMark + "v1 shard=%05d/%05d records=%013d/%013d split=%032x sum=%032x"
)

var (
	labelLine = regexp.MustCompile(`^(?:sep=.\r?\n)?("?` + labelMark + `[^\r\n]*)`)

	errLabel = errors.New("the line that labels this part is damaged, or from a later version of pprc: " +
		"copy the part again")
	errAltered = errors.New("this part was cut short or edited after the split: copy it again, or split again")
)

// A Label says which part of which split a CSV file is. It is the file's first line, after
// any "sep=" line. The zero value stands for none.
type Label struct {
	// Shard counts from 0 to Shards-1.
	Shard, Shards int
	// Records are those of this part, and Total those of all.
	Records, Total int64
	// Split is a digest of the text of all the parts. It may end in incompleteMark.
	Split [16]byte
	sum   [16]byte
}

// incompleteMark replaces the end of Split if the split left out bad rows. Release 3c3aac0 refuses a label
// with another field, but takes any Split. A digest ends in these bytes by chance once in 2⁴⁸ splits.
const incompleteMark = "\x00\x00\x00\x00\x0b\xad"

// AsIncomplete returns the label, marked as that of a split that left out bad rows.
func (l Label) AsIncomplete() Label {
	copy(l.Split[len(l.Split)-len(incompleteMark):], incompleteMark)
	return l
}

// Incomplete reports whether the split left out bad rows.
func (l Label) Incomplete() bool { return bytes.HasSuffix(l.Split[:], []byte(incompleteMark)) }

// WithChecksum returns the label of a file whose text, but for the label's own characters and a
// byte-order mark, has this SHA-256.
func (l Label) WithChecksum(text []byte) Label {
	l.sum = [16]byte{}
	sum := sha256.Sum256(append([]byte(l.String()), text...))
	l.sum = [16]byte(sum[:])
	return l
}

// String returns the line, without its end.
func (l Label) String() string {
	return fmt.Sprintf(labelFormat, l.Shard, l.Shards, l.Records, l.Total, l.Split, l.sum)
}

func parseLabel(line string) (l Label, err error) {
	var split, sum []byte
	_, err = fmt.Sscanf(line, labelFormat, &l.Shard, &l.Shards, &l.Records, &l.Total, &split, &sum)
	copy(l.Split[:], split)
	copy(l.sum[:], sum)
	if err != nil || l.String() != line || l.Shard < 0 || l.Shard >= l.Shards || l.Records < 0 || l.Records > l.Total {
		return Label{}, errLabel
	}
	return l, nil
}

// takeLabel moves any label from the head of the text to the Info. Its line is blank from then on.
func (t *textFile) takeLabel(head []byte) (rest []byte, err error) {
	m := labelLine.FindSubmatchIndex(head)
	if m == nil {
		return head, nil
	}
	t.labelAt = int64(m[2])
	t.info.Label, err = parseLabel(string(head[m[2]:m[3]]))
	return append(bytes.Clone(head[:m[2]]), head[m[3]:]...), err
}

// unlabelled returns the text without its label. In place of its end it gives an error unless
// the text matches its checksum, so a file that changes while it is read fails too.
func (t *textFile) unlabelled() (io.Reader, error) {
	r, err := t.open()
	label := t.info.Label
	if err != nil || label == (Label{}) {
		return r, err
	}
	top := make([]byte, t.labelAt+int64(len(label.String())))
	if _, err := io.ReadFull(r, top); err != nil {
		return nil, errors.Join(errAltered, err)
	}
	return &checksumReader{io.MultiReader(bytes.NewReader(top[:t.labelAt]), r), label, sha256.New()}, nil
}

type checksumReader struct {
	r     io.Reader
	label Label
	sum   hash.Hash
}

func (s *checksumReader) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	s.sum.Write(p[:n])
	if errors.Is(err, io.EOF) && s.label.WithChecksum(s.sum.Sum(nil)) != s.label {
		err = errAltered
	}
	return n, err
}
