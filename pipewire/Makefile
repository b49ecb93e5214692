# Installs the plugin beside PipeWire's own: make install [PLUGINDIR=...] [DESTDIR=...]

PACKAGE = hushband-pipewire
include ../tools/scripts/cargo.mk

PLUGINDIR ?= $(or $(shell pkg-config --variable=plugindir libspa-0.2 2>/dev/null), \
    $(firstword $(wildcard $(foreach lib,lib/$(shell $(CC) -print-multiarch) lib64 lib,/usr/$(lib)/spa-0.2))), \
    $(error found no folder of SPA plugins: install PipeWire, or give PLUGINDIR))
PLUGIN = $(DESTDIR)$(PLUGINDIR)/aec/libspa-aec-hushband.so
# The build runs as the user, and only the copy as root.
SUDO ?= $(if $(DESTDIR),,$(shell [ -w "$(PLUGINDIR)" ] || [ ! -e "$(PLUGINDIR)" ] || echo sudo))

install: all
	$(SUDO) install -D -m 755 $(BUILT)/libspa_aec_hushband.so "$(PLUGIN)"

uninstall:
	$(SUDO) rm -f "$(PLUGIN)"
