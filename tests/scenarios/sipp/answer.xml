<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE scenario SYSTEM "sipp.dtd">
<!-- Rings, answers in AMR, and waits for the caller to hang up. -->
<scenario name="answer">
  <recv request="INVITE">
    <action>
      <ereg regexp="a=rtpmap:([0-9]+) AMR/8000..a=fmtp:[0-9]+ octet-align=1" search_in="body" check_it="true"
            assign_to="seen,amr"/>
      <ereg regexp="a=rtpmap:([0-9]+) telephone-event/8000" search_in="body" check_it="true" assign_to="seen,events"/>
    </action>
  </recv>

  <send>
    <![CDATA[
      SIP/2.0 180 Ringing
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:[local_ip]:[local_port];transport=[transport]>
      Content-Length: 0
    ]]>
  </send>

  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:[local_ip]:[local_port];transport=[transport]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP[local_ip_type] [local_ip]
      s=-
      c=IN IP[local_ip_type] [rtp_address]
      t=0 0
      m=audio [rtp_port] RTP/AVP [$amr] [$events]
      a=rtpmap:[$amr] AMR/8000
      a=fmtp:[$amr] octet-align=1
      a=rtpmap:[$events] telephone-event/8000
    ]]>
  </send>

  <recv request="ACK"/>
  <recv request="BYE"/>

  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>

  <Reference variables="seen"/>
</scenario>
