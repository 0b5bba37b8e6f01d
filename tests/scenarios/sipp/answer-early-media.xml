<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE scenario SYSTEM "sipp.dtd">
<!-- Plays early media after a reliable 183, answers, and waits for the caller to hang up. -->
<scenario name="answer-early-media">
  <recv request="INVITE">
    <action>
      <ereg regexp="a=rtpmap:([0-9]+) AMR/8000..a=fmtp:[0-9]+ octet-align=1" search_in="body" check_it="true"
            assign_to="seen,amr"/>
      <ereg regexp="a=rtpmap:([0-9]+) telephone-event/8000" search_in="body" check_it="true" assign_to="seen,events"/>
    </action>
  </recv>

  <!-- The PRACK will take the INVITE's place as the last message. -->
  <nop>
    <action>
      <assignstr assign_to="via" value="[last_Via:]"/>
      <assignstr assign_to="route" value="[last_Record-Route:]"/>
      <assignstr assign_to="cseq" value="[last_CSeq:]"/>
    </action>
  </nop>

  <send retrans="500">
    <![CDATA[
      SIP/2.0 183 Session Progress
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:[local_ip]:[local_port];transport=[transport]>
      Require: 100rel
      RSeq: 1
      P-Early-Media: sendonly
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

  <recv request="PRACK"/>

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

  <pause/>

  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [$via]
      [$route]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [$cseq]
      Contact: <sip:[local_ip]:[local_port];transport=[transport]>
      Content-Length: 0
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
