// Package ini reads the parameter files of CosmoSIS: those of Python's configparser, with %include.
package ini

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
)

// Default is the section whose entries every other one inherits. Lines before any header count as its own.
const Default = "DEFAULT"

// These limits end a file that includes itself, and bound the work.
const (
	maxFiles = 64
	maxBytes = 1 << 20
)

// Entry is a key with its value, which has a line break wherever it was continued.
type Entry struct {
	// Key is in lower case.
	Key, Value string
	// Place names the line, and the file if it is an included one.
	Place string
}

// Section holds entries in the order of the file. Of two with one key, the later replaces the earlier.
type Section struct {
	Name    string
	Entries []*Entry
	byKey   map[string]*Entry
}

// File is a parameter file with all that it includes.
type File struct {
	// Sections starts with [Default].
	Sections []*Section
	Included []format.Source

	byName  map[string]*Section
	current *Section
}

// Read parses a file. load gives the files that it includes.
func Read(file *format.File, load func(path string) (*format.File, error)) (*File, error) {
	f := &File{byName: map[string]*Section{}}
	f.open(Default)
	return f, f.read(file, "", load)
}

// Section returns the one with this name, or nil.
func (f *File) Section(name string) *Section { return f.byName[name] }

// Entries returns a section's own, after those that it inherits.
func (f *File) Entries(s *Section) []*Entry {
	inherited := slices.DeleteFunc(slices.Clone(f.Sections[0].Entries), func(e *Entry) bool { return s.byKey[e.Key] != nil })
	return append(inherited, s.Entries...)
}

func (f *File) open(name string) {
	if f.byName[name] == nil {
		f.byName[name] = &Section{Name: name, byKey: map[string]*Entry{}}
		f.Sections = append(f.Sections, f.byName[name])
	}
	f.current = f.byName[name]
}

func (s *Section) set(e Entry) *Entry {
	if s.byKey[e.Key] == nil {
		s.byKey[e.Key] = &Entry{}
		s.Entries = append(s.Entries, s.byKey[e.Key])
	}
	*s.byKey[e.Key] = e
	return s.byKey[e.Key]
}

var (
	comment    = regexp.MustCompile(`(^|\s)[;#].*`)
	header     = regexp.MustCompile(`^\[(.+)\]$`)
	include    = regexp.MustCompile(`(?i)^%include\s+(.+)`)
	assignment = regexp.MustCompile(`^([^=:]+?)\s*[=:]\s*(.*)`)
)

func (f *File) read(file *format.File, of string, load func(path string) (*format.File, error)) error {
	lines, err := linesOf(file)
	if err != nil {
		return err
	}
	var last *Entry
	lastIndent := 0
	for k, line := range lines {
		text, place := strings.TrimSpace(comment.ReplaceAllString(line, "")), fmt.Sprintf("line %d%s", k+1, of)
		indent := strings.IndexFunc(line, func(r rune) bool { return !unicode.IsSpace(r) })
		switch {
		case text == "":
		case include.MatchString(text):
			last = nil
			if err := f.include(include.FindStringSubmatch(text)[1], place, load); err != nil {
				return err
			}
		case last != nil && indent > lastIndent:
			last.Value += "\n" + text
		case header.MatchString(text):
			last = nil
			f.open(header.FindStringSubmatch(text)[1])
		case assignment.MatchString(text):
			parts := assignment.FindStringSubmatch(text)
			last, lastIndent = f.current.set(Entry{Key: strings.ToLower(parts[1]), Value: parts[2], Place: place}), indent
		default:
			return fmt.Errorf("%s is neither a [section], a key = value nor a comment: %.60q", place, text)
		}
	}
	return nil
}

// include pastes a file in. As in CosmoSIS, its path starts from the working folder, and may hold environment variables.
func (f *File) include(path, place string, load func(path string) (*format.File, error)) error {
	if len(f.Included) == maxFiles {
		return fmt.Errorf("%s: more than %d files are included; does one include itself?", place, maxFiles)
	}
	file, err := load(os.ExpandEnv(strings.Trim(path, `"'`)))
	if err != nil {
		return fmt.Errorf("%s includes %w (as in CosmoSIS, the path starts from the working folder)", place, err)
	}
	f.Included = append(f.Included, file.Source)
	return f.read(file, " of "+file.Path, load)
}

// plain mends line ends, and what a copy from a web page leaves behind.
var plain = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u200b", "", "\ufeff", "", "\x1a", "")

func linesOf(file *format.File) ([]string, error) {
	if file.Kind != format.Text || !texttable.IsText(file.Data[:min(len(file.Data), 512)]) {
		return nil, errors.New("it is not a text file")
	}
	if len(file.Data) > maxBytes {
		return nil, fmt.Errorf("it has %d bytes; the limit for an ini file is %d", len(file.Data), maxBytes)
	}
	decoded, err := texttable.Decode(bytes.NewReader(file.Data))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(decoded)
	return strings.Split(plain.Replace(string(text)), "\n"), err
}

var reference = regexp.MustCompile(`%\(([^)]*)\)s`)

// Value returns that of an entry in a section, without quotes around it, and with each %(key)s replaced.
func (f *File) Value(s *Section, e *Entry) (string, error) {
	const mostReplacements = 100
	value := e.Value
	for range mostReplacements {
		found := reference.FindStringSubmatch(value)
		if found == nil {
			return strings.Trim(strings.TrimSpace(value), `"'`), nil
		}
		key := strings.ToLower(found[1])
		other := cmp.Or(s.byKey[key], f.Sections[0].byKey[key])
		if other == nil {
			return "", fmt.Errorf("it refers to %.60q, which is set neither in its section nor in [%s]", found[1], Default)
		}
		value = strings.Replace(value, found[0], other.Value, 1)
	}
	return "", errors.New("its references to other keys never end")
}
