// An independent check of the ledger's formats, by the packages behind Go's checksum database.
// It reads cases as JSON, and prints "ok" or the error for each.
package main

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

type check struct {
	Key, Receipt, Older, Newer string
	Witness                    string
	Proof                      []tlog.Hash
	Entries                    [][]byte
}

func open(key, signed string) (tree tlog.Tree, err error) {
	verifier, err := note.NewVerifier(key)
	if err != nil {
		return
	}
	opened, err := note.Open([]byte(signed), note.VerifierList(verifier))
	if err != nil {
		return
	}
	// ParseTree wants its own database's name in the first line.
	origin, rest, _ := strings.Cut(opened.Text, "\n")
	if origin != verifier.Name() {
		return tree, errors.New("wrong origin")
	}
	return tlog.ParseTree([]byte("go.sum database tree\n" + rest))
}

// witness is a note.Verifier for cosignature/v1, which the note package does not know.
type witness struct {
	name   string
	public ed25519.PublicKey
}

func (w witness) Name() string { return w.name }

func (w witness) KeyHash() uint32 {
	sum := sha256.Sum256(append([]byte(w.name+"\n\x04"), w.public...))
	return binary.BigEndian.Uint32(sum[:])
}

func (w witness) Verify(text, signature []byte) bool {
	message := fmt.Sprintf("cosignature/v1\ntime %d\n%s", binary.BigEndian.Uint64(signature), text)
	return ed25519.Verify(w.public, []byte(message), signature[8:])
}

func cosigned(key, signed string) error {
	parts := strings.SplitN(key, "+", 3)
	typed, err := base64.StdEncoding.DecodeString(parts[2])
	if err == nil {
		_, err = note.Open([]byte(signed), note.VerifierList(witness{parts[0], typed[1:]}))
	}
	return err
}

func receipt(c check) error {
	head, signed, _ := strings.Cut(c.Receipt, "\n\n")
	lines := strings.Split(head, "\n")
	if lines[0] != "c2sp.org/tlog-proof@v1" {
		return errors.New("no receipt")
	}
	entry, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(lines[1], "extra "))
	if err != nil {
		return err
	}
	index, err := strconv.ParseInt(strings.TrimPrefix(lines[2], "index "), 10, 64)
	if err != nil {
		return err
	}
	proof := make(tlog.RecordProof, len(lines)-3)
	for n, line := range lines[3:] {
		if proof[n], err = tlog.ParseHash(line); err != nil {
			return err
		}
	}
	tree, err := open(c.Key, signed)
	if err != nil {
		return err
	}
	return tlog.CheckRecord(proof, tree.N, tree.Hash, index, tlog.RecordHash(entry))
}

func whole(entries [][]byte, tree tlog.Tree) error {
	var stored []tlog.Hash
	reader := tlog.HashReaderFunc(func(places []int64) (found []tlog.Hash, _ error) {
		for _, place := range places {
			found = append(found, stored[place])
		}
		return
	})
	for index, entry := range entries {
		added, err := tlog.StoredHashes(int64(index), entry, reader)
		if err != nil {
			return err
		}
		stored = append(stored, added...)
	}
	root, err := tlog.TreeHash(int64(len(entries)), reader)
	if err == nil && (tree != tlog.Tree{N: int64(len(entries)), Hash: root}) {
		return errors.New("wrong root")
	}
	return err
}

func run(c check) error {
	if c.Witness != "" {
		return cosigned(c.Witness, c.Newer)
	}
	if c.Receipt != "" {
		return receipt(c)
	}
	newer, err := open(c.Key, c.Newer)
	if err != nil {
		return err
	}
	if c.Entries != nil {
		return whole(c.Entries, newer)
	}
	older, err := open(c.Key, c.Older)
	if err != nil {
		return err
	}
	return tlog.CheckTree(c.Proof, newer.N, newer.Hash, older.N, older.Hash)
}

func main() {
	var checks []check
	if err := json.NewDecoder(os.Stdin).Decode(&checks); err != nil {
		panic(err)
	}
	for _, c := range checks {
		if err := run(c); err != nil {
			fmt.Println(err)
		} else {
			fmt.Println("ok")
		}
	}
}
