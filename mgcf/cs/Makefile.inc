libmgcf_a_SOURCES += \
	mgcf/cs/cs.h \
	mgcf/cs/trunk_config.h
