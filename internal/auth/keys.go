package auth

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/sirupsen/logrus"

	"github.com/lancehms/lancehms/internal/caller"
)

// keyPrefix lets secret scanners and people recognise a key.
const keyPrefix = "lhms_"

type keyTable map[[sha256.Size]byte]caller.Identity

// Keys is a file of API keys, one a line: SHA256_HEX PRINCIPAL [GROUP,…].
type Keys struct{ file *watched[keyTable] }

// OpenKeys fails on any bad line. Later changes hold at once; a line that is bad then admits
// nobody, and does not keep the others from taking effect.
func OpenKeys(path string, log logrus.FieldLogger) (*Keys, error) {
	log = log.WithField("file", path)
	file, err := watch([]string{path}, parseKeys, func(_ keyTable, contents [][]byte, err error) (keys keyTable) {
		if err == nil {
			keys, err = parseKeys(contents)
		}
		if err != nil {
			log.WithError(err).Error("some API keys could not be read, and admit nobody")
		}
		log.WithField("keys", len(keys)).Info("reloaded the API keys")
		return keys
	})
	if err != nil {
		return nil, fmt.Errorf("read the API keys in %s: %w", path, err)
	}
	return &Keys{file}, nil
}

// Find compares digests, so its timing says nothing about a key.
func (k *Keys) Find(key string) (caller.Identity, bool) {
	who, ok := k.file.current()[sha256.Sum256([]byte(key))]
	return who, ok
}

// parseKeys returns the good lines even when it fails. Errors never quote a line: it may hold a key.
func parseKeys(contents [][]byte) (keyTable, error) {
	keys := keyTable{}
	var problems []error
	var disputed [][sha256.Size]byte
	for i, line := range strings.Split(strings.TrimPrefix(string(contents[0]), "\ufeff"), "\n") {
		fields := strings.Fields(line)
		if comment := slices.IndexFunc(fields, func(f string) bool { return f[0] == '#' }); comment >= 0 {
			fields = fields[:comment]
		}
		if len(fields) == 0 {
			continue
		}
		digest, who, err := parseKey(fields)
		if earlier, taken := keys[digest]; err == nil && taken && (earlier.Name != who.Name || !slices.Equal(earlier.Groups, who.Groups)) {
			disputed, err = append(disputed, digest), errors.New("an earlier line gives this key to another identity")
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("line %d: %w", i+1, err))
			continue
		}
		keys[digest] = who
	}
	for _, digest := range disputed {
		delete(keys, digest)
	}
	return keys, errors.Join(problems...)
}

func parseKey(fields []string) (digest [sha256.Size]byte, who caller.Identity, err error) {
	if len(fields) < 2 || len(fields) > 3 {
		return digest, who, errors.New("write SHA256_HEX PRINCIPAL [GROUP,…], with no space among the groups")
	}
	raw, err := hex.DecodeString(fields[0])
	if err != nil || len(raw) != sha256.Size {
		return digest, who, errors.New("the first word must be the key's SHA-256 in 64 hex digits, as `lancehms key new` prints it")
	}
	who.Name = fields[1]
	if len(fields) == 3 {
		who.Groups = strings.Split(fields[2], ",")
	}
	return [sha256.Size]byte(raw), who, checkWords(who)
}

func checkWords(who caller.Identity) error {
	for _, name := range append([]string{who.Name}, who.Groups...) {
		if err := checkName(name); err != nil {
			return err
		}
		if name[0] == '#' || strings.ContainsFunc(name, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
			return errors.New("a name in the keys file cannot hold a space or a comma, or begin with #")
		}
	}
	return nil
}

// NewKey returns a random key for who, and the line of the keys file that admits it.
func NewKey(who caller.Identity) (key, line string, err error) {
	if err := checkWords(who); err != nil {
		return "", "", err
	}
	key = keyPrefix + strings.ToLower(rand.Text())
	line = fmt.Sprintf("%x %s %s", sha256.Sum256([]byte(key)), who.Name, strings.Join(who.Groups, ","))
	return key, strings.TrimSpace(line), nil
}
