/* Changes to a new configuration. A call goes on by the routes and the trunk settings that it began with. */
#include "mgcf/call/admission.h"
#include "mgcf/call/call.h"
#include "mgcf/call/control.h"

int call_control_reload(struct call_control *control, const struct config *fresh, struct fault *fault)
{
	int result = cs_prepare_reload(control->cs, fresh, fault);

	if (result < 0)
		return result;
	result = sip_endpoint_prepare_reload(control->sip, fresh, fault);
	if (result == 0 && (result = recorder_prepare_reload(control->recorder, fresh, fault)) < 0)
		sip_endpoint_abandon_reload(control->sip);
	if (result < 0) {
		cs_abandon_reload(control->cs);
		return result;
	}
	cs_commit_reload(control->cs);
	sip_endpoint_commit_reload(control->sip);
	recorder_commit_reload(control->recorder);
	admission_reload(control->admission, fresh);
	gateway_pool_limit_backlog(control->gateways, admission_max_backlog_ms(control->admission));
	control->config = fresh;
	control->settings = call_settings_of(fresh);

	/* The names have been checked, so only memory can fail. */
	if (call_control_declare_terminations(control, fault) < 0)
		log_error("reload", "some new circuits stay out of service: %s", fault->text);
	call_control_follow_gateways(control);
	return 0;
}
