# Installs the C interface on Linux: make install [PREFIX=/usr/local] [LIBDIR=...] [DESTDIR=...]

PACKAGE = hushband-capi
include ../tools/scripts/cargo.mk

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The interface only ever grows, so this number does not follow the version.
SONAME = libhushband_c.so.0
SHARED = libhushband_c.so.$(VERSION)
# What Rust's standard library needs.
SYSTEM_LIBS = -lpthread -ldl -lm

all: $(BUILT)/$(SHARED)

$(BUILT)/libhushband_c.a: build ;

# Cargo's own shared library has no SONAME, so that programs can go on running from target/.
$(BUILT)/$(SHARED): $(BUILT)/libhushband_c.a exports.map Makefile
	$(CC) -shared -o $@ -Wl,-soname,$(SONAME),--version-script=exports.map,--gc-sections,-z,defs \
	    $(LDFLAGS) -Wl,--strip-debug,--whole-archive $< -Wl,--no-whole-archive $(SYSTEM_LIBS)

install: all
	install -d "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 644 include/hushband.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(BUILT)/libhushband_c.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(BUILT)/$(SHARED) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SHARED) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libhushband_c.so"
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|; s|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|' \
	    -e 's|@LIBDIR@|$(LIBDIR)|; s|@INCLUDEDIR@|$(INCLUDEDIR)|; s|dir=$(PREFIX)/|dir=$${prefix}/|' \
	    -e '/^[a-z]*=/s/ /\\ /g' hushband.pc.in >"$(DESTDIR)$(LIBDIR)/pkgconfig/hushband.pc"
	chmod 644 "$(DESTDIR)$(LIBDIR)/pkgconfig/hushband.pc"

uninstall:
	rm -f "$(DESTDIR)$(INCLUDEDIR)/hushband.h" $(foreach file, \
	    libhushband_c.a libhushband_c.so $(SONAME) $(SHARED) pkgconfig/hushband.pc,"$(DESTDIR)$(LIBDIR)/$(file)")
